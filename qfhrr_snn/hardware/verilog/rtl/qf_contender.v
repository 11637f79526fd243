// Contenders: after a clock spike they race through the base-K digits of their keys, one digit a
// cycle. A shared level falls by the digit's place in every tick, and a contender fires when the
// level meets its key. An `inhibit` spike knocks out those that have not fired before it. After
// ROUNDS cycles the one that is left fires in slot 0. Every turn repeats the round; the last counts.
//
// FILE holds NEURONS x c[k] and START is NEURONS x bias, so a key is a sum plus the neuron's rank.
module qf_contender #(
    parameter integer SLOTS = 16,
    parameter integer NEURONS = 2,
    parameter integer LANES = 1,
    parameter integer INLETS = 1,
    parameter integer CURRENT_BITS = 9,
    parameter integer BITS = 21,
    parameter integer ROUNDS = 5,
    parameter integer FLOORED = 0,  // whether a sum must reach FLOOR to start
    parameter integer CLIPPED = 0,  // whether a sum can leave 0..2 x START
    parameter [BITS-1:0] START = 0,
    parameter [BITS-1:0] FLOOR = 0,
    parameter FILE = ""
) (
    input  wire                            clk,
    input  wire                            rst,
    input  wire [       $clog2(SLOTS)-1:0] slot,
    input  wire                            prime,
    input  wire                            fetch,
    input  wire                            next_open,
    input  wire                            next_final,
    input  wire [       $clog2(SLOTS)-1:0] next_slot,
    input  wire [INLETS*NEURONS*LANES-1:0] landed,
    input  wire                            clock,
    input  wire                            inhibit,
    output reg  [             NEURONS-1:0] spikes
);
  localparam integer SB = $clog2(SLOTS), LAST_SLOT = SLOTS - 1, RB = $clog2(ROUNDS + 1);
  localparam integer NB = $clog2(NEURONS + 1), FIRST_RANK = NEURONS - 1;
  localparam [BITS-1:0] K = {{(BITS - SB - 1){1'b0}}, SLOTS[SB:0]};

  wire [NEURONS*BITS-1:0] charges;
  wire clocked;

  qf_correlator #(
      .SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES), .INLETS(INLETS),
      .CURRENT_BITS(CURRENT_BITS), .BITS(BITS), .START(START), .FILE(FILE)
  ) correlator (
      .clk(clk), .rst(rst), .slot(slot), .prime(prime), .landed(landed), .clock(clock),
      .charges(charges), .clocked(clocked));

  // Returns {(K - 1) x place, place}, where the place is K**(digits - 1), or 0 after the last digit.
  function [2*BITS-1:0] ramp(input [RB-1:0] digits);
    reg [BITS-1:0] power;
    integer r;
    begin
      ramp = 0;
      power = 1;
      for (r = 1; r <= ROUNDS; r = r + 1) begin
        if (digits == r[RB-1:0]) ramp = {power * K - power, power};
        power = power * K;
      end
    end
  endfunction

  function [BITS-1:0] key(input [BITS-1:0] sum, input [NB-1:0] rank);
    begin
      key = sum;
      if (CLIPPED != 0) key = sum[BITS-1] ? 0 : sum > START << 1 ? START << 1 : sum;
      key = key + {{(BITS - NB){1'b0}}, rank};
    end
  endfunction

  reg [NEURONS*BITS-1:0] keys;
  reg [NEURONS-1:0] racing, fired, beaten;
  reg [BITS-1:0] level, place;
  reg [RB-1:0] digits_left;
  reg counts;
  wire bidding = next_open && next_slot != LAST_SLOT[SB-1:0];
  integer n;

  always @(posedge clk) begin
    {level, place} <= fetch ? ramp(digits_left) : {level - place, place};
    counts <= next_final;
    spikes <= 0;
    if (bidding && (racing & ~fired) != 0)
      for (n = 0; n < NEURONS; n = n + 1)
        if (racing[n] && !fired[n] && keys[n*BITS+:BITS] >= level) begin
          {spikes[n], fired[n]} <= 2'b11;
          if (next_final) keys[n*BITS+:BITS] <= keys[n*BITS+:BITS] - level;
        end
    if (fetch) fired <= 0;
    if (counts && inhibit) beaten <= ~fired | spikes;
    if (prime) begin
      beaten <= 0;
      if (clocked) begin
        digits_left <= ROUNDS[RB-1:0];
        for (n = 0; n < NEURONS; n = n + 1) begin
          keys[n*BITS+:BITS] <= key(charges[n*BITS+:BITS], FIRST_RANK[NB-1:0] - n[NB-1:0]);
          racing[n] <= FLOORED == 0 || $signed(charges[n*BITS+:BITS]) >= $signed(FLOOR);
        end
      end else if (digits_left == 0) racing <= 0;
      else {digits_left, racing} <= {digits_left - 1'b1, racing & ~beaten};
    end
    if (rst) {digits_left, racing, spikes} <= 0;
  end
endmodule
