// The `match` and `clock` inlets of readouts, comparators and contenders.
//
// A spike that lands in slot k adds word k of FILE, which is c[k] times the model's scale, to a
// sum that begins at START and runs over all tiles. As a cycle starts, the sums become `charges`.
// Wire (inlet * NEURONS + n) * LANES + lane of `landed` reaches neuron n.
module qf_correlator #(
    parameter integer SLOTS = 16,
    parameter integer NEURONS = 1,
    parameter integer LANES = 1,
    parameter integer INLETS = 1,
    parameter integer CURRENT_BITS = 8,
    parameter integer BITS = 18,
    parameter [BITS-1:0] START = 0,
    parameter FILE = ""
) (
    input  wire                            clk,
    input  wire                            rst,
    input  wire [       $clog2(SLOTS)-1:0] slot,
    input  wire                            prime,
    input  wire [INLETS*NEURONS*LANES-1:0] landed,
    input  wire                            clock,
    output reg  [        NEURONS*BITS-1:0] charges,
    output reg                             clocked   // a clock spike has come in this cycle
);
  localparam integer CB = $clog2(INLETS * LANES + 1) + 1;

  wire [CURRENT_BITS-1:0] current;
  wire [NEURONS*BITS-1:0] held;
  reg [NEURONS*CB-1:0] counts;
  reg started;

  function [CB-1:0] count(input integer at);
    reg [CB-2:0] ones, one;
    integer inlet, lane;
    begin
      {ones, one} = 0;
      for (inlet = 0; inlet < INLETS; inlet = inlet + 1)
        for (lane = 0; lane < LANES; lane = lane + 1) begin
          one[0] = landed[(inlet*NEURONS+at)*LANES+lane];
          ones = ones + one;
        end
      count = {1'b0, ones};
    end
  endfunction

  integer n;

  always @(posedge clk) begin
    if (rst || landed == 0) counts <= 0;
    else for (n = 0; n < NEURONS; n = n + 1) counts[n*CB+:CB] <= count(n);
    if (prime) charges <= held;
    clocked <= !rst && !prime && (clocked || clock);
    started <= !rst && (started || prime);
  end

  qf_rom #(.WIDTH(CURRENT_BITS), .DEPTH(SLOTS), .FILE(FILE)) currents (
      .clk(clk), .enable(1'b1), .address(slot), .word(current));

  qf_integrator #(
      .NEURONS(NEURONS), .DRIVE_BITS(CB), .CURRENT_BITS(CURRENT_BITS), .BITS(BITS), .START(START)
  ) integrator (
      .clk(clk), .restart(prime || !started), .drives(counts), .current(current), .sums(held));
endmodule
