// Comparators: after a clock spike, each fires in slot 0 if sign x charge >= bound.
// FILE holds sign x c[k] and START is -bound, so the test is the sign bit.
module qf_comparator #(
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
    input  wire                            next_open,
    input  wire [       $clog2(SLOTS)-1:0] next_slot,
    input  wire [INLETS*NEURONS*LANES-1:0] landed,
    input  wire                            clock,
    output reg  [             NEURONS-1:0] spikes
);
  wire [NEURONS*BITS-1:0] charges;
  wire clocked;
  reg [NEURONS-1:0] holds;
  integer n;

  qf_correlator #(
      .SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES), .INLETS(INLETS),
      .CURRENT_BITS(CURRENT_BITS), .BITS(BITS), .START(START), .FILE(FILE)
  ) correlator (
      .clk(clk), .rst(rst), .slot(slot), .prime(prime), .landed(landed), .clock(clock),
      .charges(charges), .clocked(clocked));

  always @(posedge clk) begin
    if (prime)
      for (n = 0; n < NEURONS; n = n + 1) holds[n] <= clocked && $signed(charges[n*BITS+:BITS]) >= 0;
    spikes <= !rst && next_open && next_slot == 0 ? holds : 0;
  end
endmodule
