// Relays: each fires in the slot in which its first spike landed, one cycle later.
// The synapses' delays do the binding. With ROTATE, relay n fires as neuron n + ROTATE.
module qf_relay #(
    parameter integer SLOTS = 16,
    parameter integer NEURONS = 1,
    parameter integer LANES = 1,
    parameter integer INLETS = 1,
    parameter integer ROTATE = 0
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire [$clog2(SLOTS)-1:0] slot,
    input  wire                     close,
    input  wire                     prime,
    input  wire                     fetch,
    input  wire                     next_open,
    input  wire                     next_final,
    input  wire [$clog2(SLOTS)-1:0] next_slot,
    input  wire [ INLETS*LANES-1:0] landed,
    output wire [        LANES-1:0] spikes
);
  localparam integer WORD = LANES * ($clog2(SLOTS) + 1);

  wire [WORD-1:0] times;
  reg [LANES-1:0] any;
  reg store;
  integer inlet;

  always @* begin
    any = 0;
    for (inlet = 0; inlet < INLETS; inlet = inlet + 1) any = any | landed[inlet*LANES+:LANES];
  end

  always @(posedge clk) store <= close && !rst;

  qf_capture #(.SLOTS(SLOTS), .LANES(LANES)) capture (
      .clk(clk), .slot(slot), .spikes(any), .times(times));

  generate
    if (ROTATE == 0) begin : straight
      wire unused = prime;

      qf_axon #(.SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES)) axon (
          .clk(clk), .rst(rst), .store(store), .times(times), .fetch(fetch), .next_open(next_open),
          .next_final(next_final), .next_slot(next_slot), .spikes(spikes));
    end else begin : rotated
      // Two shifts make a rotation, whether or not the lanes divide the neurons.
      wire [WORD-1:0] moved, wrapped;

      qf_shift #(.SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES), .SHIFT(ROTATE)) up (
          .clk(clk), .rst(rst), .store(store), .times(times), .prime(prime), .fetch(fetch),
          .shifted(moved));

      qf_shift #(.SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES), .SHIFT(ROTATE - NEURONS)) down (
          .clk(clk), .rst(rst), .store(store), .times(times), .prime(prime), .fetch(fetch),
          .shifted(wrapped));

      qf_fire #(.SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES)) fire (
          .clk(clk), .rst(rst), .enable(next_open), .next_final(next_final),
          .next_slot(next_slot), .times(moved | wrapped), .spikes(spikes));
    end
  endgenerate
endmodule
