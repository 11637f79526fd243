// The time base, and the handshake that lets a sample in.
//
// One cycle of the network is TILES turns of SLOTS clocks, then SETTLE clocks in which pipelines
// drain. In turn j, lane p of a vector is its neuron j * LANES + p. Between samples the sequencer
// can wait for any time.
//
//   clock        0     1     2     3     4    ...
//   accepted     1
//   prime              1                           once a cycle
//   fetch                    1                     once a turn: memories read a tile
//   next_slot                      0     1         the firing side works one clock ahead
//   slot                                 0         the tick that the spike wires carry
//
// Spikes that have passed a qf_synapses are SLOTS + 2 clocks late, as are the late_ signals.
module qf_sequencer #(
    parameter integer SLOTS = 16,
    parameter integer TILES = 1,
    parameter integer TILE_BITS = 1,
    parameter integer SETTLE = 4,
    parameter integer INTERVAL = 1,  // cycles from one sample to the next
    parameter integer DEPTH = 1      // cycles from the inputs to the deepest population
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire                     in_valid,
    input  wire                     flush,
    output wire                     in_ready,
    output wire                     in_open,
    output reg                      prime,
    output wire                     fetch,
    output reg                      next_open,
    output reg                      next_final,  // the last turn
    output reg  [$clog2(SLOTS)-1:0] next_slot,
    output reg  [    TILE_BITS-1:0] next_tile,
    output reg                      is_open,
    output reg                      is_final,
    output reg  [$clog2(SLOTS)-1:0] slot,
    output reg  [    TILE_BITS-1:0] tile,
    output reg                      close,        // the last tick of each turn
    output reg                      final_close,  // that of the last turn
    output reg  [$clog2(SLOTS)-1:0] late_slot,
    output wire                     late_close,
    output reg  [          DEPTH:0] present,      // bit n: a sample entered n cycles ago
    output reg                      sample_spike, // the network's source #clock
    output reg                      first_spike   // its source #start
);
  localparam integer SB = $clog2(SLOTS), WB = $clog2(SETTLE), PB = $clog2(INTERVAL + 1);
  localparam integer LAST_SLOT = SLOTS - 1, LAST_TILE = TILES - 1;
  localparam integer WAIT = SETTLE - 2, LAST_PHASE = INTERVAL - 1;

  // These counters are two clocks ahead of the spike wires.
  reg                 early_open;
  reg [       SB-1:0] early_slot;
  reg [TILE_BITS-1:0] early_tile;
  reg [       WB-1:0] settling;
  reg [       PB-1:0] phase;
  reg idle, started, is_first;

  wire turn_ends = early_slot == LAST_SLOT[SB-1:0];
  wire last_turn = early_tile == LAST_TILE[TILE_BITS-1:0];
  wire accepted = in_ready && in_valid;
  wire go = idle && (phase != 0 || in_valid || flush);
  assign in_ready = idle && phase == 0 && !rst;
  assign in_open = next_open && present[0];
  assign fetch = early_open && early_slot == 0;

  always @(posedge clk) begin
    prime <= go;
    early_slot <= prime || turn_ends ? 0 : early_slot + 1'b1;
    if (settling != 0) settling <= settling - 1'b1;
    if (settling == 1) idle <= 1'b1;
    if (prime) early_open <= 1'b1;
    if (early_open && turn_ends) begin
      early_tile <= last_turn ? 0 : early_tile + 1'b1;
      early_open <= !last_turn;
      if (last_turn) settling <= WAIT[WB-1:0];
    end
    if (go) begin
      idle <= 1'b0;
      phase <= phase == LAST_PHASE[PB-1:0] ? 0 : phase + 1'b1;
      present <= {present[DEPTH-1:0], accepted};
      is_first <= !started;
      started <= started || accepted;
    end
    if (rst) begin
      {prime, early_open, idle, started} <= 0;
      {early_slot, early_tile, phase} <= 0;
      present <= 0;
      settling <= WAIT[WB-1:0];
    end
  end

  reg [SB-1:0] slot_before;
  reg [1:0] late_closing;
  reg late_turn;
  wire next_closes = next_open && next_slot == LAST_SLOT[SB-1:0];
  assign late_close = late_closing[1];

  always @(posedge clk) begin
    {next_open, next_final} <= {early_open, early_open && last_turn};
    {next_slot, next_tile} <= {early_slot, early_tile};
    {is_open, is_final, slot, tile} <= {next_open, next_final, next_slot, next_tile};
    {close, final_close} <= {next_closes, next_closes && next_final};
    sample_spike <= in_open && next_slot == 0;
    first_spike <= in_open && next_slot == 0 && is_first;

    {late_slot, slot_before} <= {slot_before, slot};
    if (slot == LAST_SLOT[SB-1:0]) late_turn <= is_open;
    late_closing <= {late_closing[0], late_turn && slot == LAST_SLOT[SB-1:0]};
    if (rst) begin
      {next_open, next_final, is_open, is_final, close, final_close} <= 0;
      {next_slot, slot, slot_before, late_slot} <= 0;
      {sample_spike, first_spike, late_turn, late_closing} <= 0;
    end
  end
endmodule
