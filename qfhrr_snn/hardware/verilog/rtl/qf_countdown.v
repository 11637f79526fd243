// Countdowns: each spike winds its neuron on by an amount that depends on its slot. A neuron that
// got exactly OPERANDS spikes runs out in the next cycle, in the slot of the total.
//
// FILE has a word for each slot k, whose field i is round(weight of inlet i * k / divisor) mod K.
module qf_countdown #(
    parameter integer SLOTS = 16,
    parameter integer NEURONS = 1,
    parameter integer LANES = 1,
    parameter integer INLETS = 2,
    parameter integer OPERANDS = 2,
    parameter FILE = ""
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire [$clog2(SLOTS)-1:0] slot,
    input  wire                     close,
    input  wire                     fetch,
    input  wire                     next_open,
    input  wire                     next_final,
    input  wire [$clog2(SLOTS)-1:0] next_slot,
    input  wire [ INLETS*LANES-1:0] landed,
    output wire [        LANES-1:0] spikes
);
  localparam integer SB = $clog2(SLOTS), TIME = SB + 1;
  localparam integer CB = $clog2((INLETS > OPERANDS ? INLETS : OPERANDS) + 1), STATE = CB + SB;

  wire [INLETS*SB-1:0] windings;
  reg [INLETS*LANES-1:0] arrived;
  reg [LANES*STATE-1:0] states;  // {count, total} of each lane
  reg [LANES*TIME-1:0] times;
  reg first, closed, store;

  qf_rom #(.WIDTH(INLETS * SB), .DEPTH(SLOTS), .FILE(FILE)) table_of_windings (
      .clk(clk), .enable(1'b1), .address(slot), .word(windings));

  function [STATE-1:0] wound(input [STATE-1:0] state, input integer at);
    reg [CB-1:0] count;
    reg [SB:0] total;
    integer inlet;
    begin
      {count, total} = {state[SB+:CB], 1'b0, state[SB-1:0]};
      for (inlet = 0; inlet < INLETS; inlet = inlet + 1)
        if (arrived[inlet*LANES+at]) begin
          count = count + 1'b1;
          total = total + {1'b0, windings[inlet*SB+:SB]};
          if (SLOTS == 1 << SB) total[SB] = 1'b0;
          else if (total >= SLOTS[SB:0]) total = total - SLOTS[SB:0];
        end
      wound = {count, total[SB-1:0]};
    end
  endfunction

  integer lane, each;

  always @(posedge clk) begin
    arrived <= landed;
    first <= slot == 0;
    {store, closed} <= rst ? 2'b00 : {closed, close};
    if (first) states <= 0;
    if (arrived != 0)
      for (lane = 0; lane < LANES; lane = lane + 1)
        states[lane*STATE+:STATE] <= wound(first ? 0 : states[lane*STATE+:STATE], lane);
  end

  always @*
    for (each = 0; each < LANES; each = each + 1)
      times[each*TIME+:TIME] = {states[each*STATE+SB+:CB] == OPERANDS[CB-1:0], states[each*STATE+:SB]};

  qf_axon #(.SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES)) axon (
      .clk(clk), .rst(rst), .store(store), .times(times), .fetch(fetch), .next_open(next_open),
      .next_final(next_final), .next_slot(next_slot), .spikes(spikes));
endmodule
