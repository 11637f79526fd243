// The sums R and I of a turn: a spike that lands in slot k adds its weight x (c[k], s[k]).
// They are complete three clocks after the turn's last tick. FILE has {s[k], c[k]} for each slot.
module qf_phasor_sum #(
    parameter integer SLOTS = 16,
    parameter integer LANES = 1,
    parameter integer INLETS = 2,
    parameter integer WEIGHT_BITS = 2,
    parameter integer DRIVE_BITS = 3,  // of the weights that land in one tick, summed
    parameter integer CURRENT_BITS = 8,
    parameter integer BITS = 9,
    parameter FILE = ""
) (
    input  wire                          clk,
    input  wire [     $clog2(SLOTS)-1:0] slot,
    input  wire [      INLETS*LANES-1:0] landed,
    input  wire [INLETS*WEIGHT_BITS-1:0] weights,
    output wire [        LANES*BITS-1:0] reals,
    output wire [        LANES*BITS-1:0] imaginaries
);
  wire [CURRENT_BITS-1:0] cosine, sine;
  reg [LANES*DRIVE_BITS-1:0] drives;
  reg first, restart;

  function [DRIVE_BITS-1:0] drive(input integer at);
    reg [WEIGHT_BITS-1:0] weight;
    integer inlet;
    begin
      drive = 0;
      for (inlet = 0; inlet < INLETS; inlet = inlet + 1) begin
        weight = landed[inlet*LANES+at] ? weights[inlet*WEIGHT_BITS+:WEIGHT_BITS] : 0;
        drive = drive + {{(DRIVE_BITS - WEIGHT_BITS){weight[WEIGHT_BITS-1]}}, weight};
      end
    end
  endfunction

  integer lane;

  always @(posedge clk) begin
    {restart, first} <= {first, slot == 0};
    if (landed == 0) drives <= 0;
    else
      for (lane = 0; lane < LANES; lane = lane + 1)
        drives[lane*DRIVE_BITS+:DRIVE_BITS] <= drive(lane);
  end

  qf_rom #(.WIDTH(2 * CURRENT_BITS), .DEPTH(SLOTS), .FILE(FILE)) currents (
      .clk(clk), .enable(1'b1), .address(slot), .word({sine, cosine}));

  qf_integrator #(
      .NEURONS(LANES), .DRIVE_BITS(DRIVE_BITS), .CURRENT_BITS(CURRENT_BITS), .BITS(BITS)
  ) real_part (
      .clk(clk), .restart(restart), .drives(drives), .current(cosine), .sums(reals));

  qf_integrator #(
      .NEURONS(LANES), .DRIVE_BITS(DRIVE_BITS), .CURRENT_BITS(CURRENT_BITS), .BITS(BITS)
  ) imaginary_part (
      .clk(clk), .restart(restart), .drives(drives), .current(sine), .sums(imaginaries));
endmodule
