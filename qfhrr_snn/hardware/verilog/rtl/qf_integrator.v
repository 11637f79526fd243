// Adds drive x current to each of NEURONS sums in every clock. All numbers are signed.
// A drive is in its sum two clocks later. `restart` comes one clock after the first drive.
module qf_integrator #(
    parameter integer NEURONS = 1,
    parameter integer DRIVE_BITS = 2,
    parameter integer CURRENT_BITS = 8,
    parameter integer BITS = 9,  // no fewer than either of those
    parameter [BITS-1:0] START = 0
) (
    input  wire                          clk,
    input  wire                          restart,
    input  wire [NEURONS*DRIVE_BITS-1:0] drives,
    input  wire [      CURRENT_BITS-1:0] current,
    output reg  [      NEURONS*BITS-1:0] sums
);
  localparam integer TB = DRIVE_BITS + CURRENT_BITS < BITS ? DRIVE_BITS + CURRENT_BITS : BITS;

  wire signed [TB-1:0] wide_current = {{(TB - CURRENT_BITS){current[CURRENT_BITS-1]}}, current};
  reg [NEURONS*TB-1:0] terms;

  // A narrow drive, such as a count of spikes, takes a few adders. A wide one takes a multiplier.
  function [TB-1:0] product(input [DRIVE_BITS-1:0] drive);
    integer column;
    if (DRIVE_BITS > 6)
      product = $signed({{(TB - DRIVE_BITS){drive[DRIVE_BITS-1]}}, drive}) * wide_current;
    else begin
      product = drive[DRIVE_BITS-1] ? -wide_current << (DRIVE_BITS - 1) : 0;
      for (column = 0; column < DRIVE_BITS - 1; column = column + 1)
        product = product + (drive[column] ? wide_current << column : 0);
    end
  endfunction

  integer n;

  always @(posedge clk) begin
    if (drives == 0) terms <= 0;
    else
      for (n = 0; n < NEURONS; n = n + 1)
        terms[n*TB+:TB] <= product(drives[n*DRIVE_BITS+:DRIVE_BITS]);
    if (restart || terms != 0)
      for (n = 0; n < NEURONS; n = n + 1)
        sums[n*BITS+:BITS] <= (restart ? START : sums[n*BITS+:BITS])
            + {{(BITS - TB){terms[n*TB+TB-1]}}, terms[n*TB+:TB]};
  end
endmodule
