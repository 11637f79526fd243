// Delays every spike of a population by whole cycles.
module qf_delay_line #(
    parameter integer SLOTS = 16,
    parameter integer NEURONS = 1,
    parameter integer LANES = 1,
    parameter integer CYCLES = 1
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire [$clog2(SLOTS)-1:0] slot,
    input  wire                     close,
    input  wire                     fetch,
    input  wire                     next_open,
    input  wire                     next_final,
    input  wire [$clog2(SLOTS)-1:0] next_slot,
    input  wire [        LANES-1:0] sent,
    output wire [        LANES-1:0] spikes
);
  wire [LANES*($clog2(SLOTS)+1)-1:0] times;
  reg store;

  always @(posedge clk) store <= close && !rst;

  qf_capture #(.SLOTS(SLOTS), .LANES(LANES)) capture (
      .clk(clk), .slot(slot), .spikes(sent), .times(times));

  qf_axon #(.SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES), .CYCLES(CYCLES)) axon (
      .clk(clk), .rst(rst), .store(store), .times(times), .fetch(fetch), .next_open(next_open),
      .next_final(next_final), .next_slot(next_slot), .spikes(spikes));
endmodule
