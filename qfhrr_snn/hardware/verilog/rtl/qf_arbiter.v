// The relay of a race, with a `now` inlet: it echoes the first spike of a turn one tick later.
module qf_arbiter #(
    parameter integer SLOTS = 16,
    parameter integer INLETS = 1
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire [$clog2(SLOTS)-1:0] next_slot,
    input  wire [       INLETS-1:0] landed,
    output reg                      spikes
);
  reg fired;

  always @(posedge clk)
    if (rst || next_slot == 0) {spikes, fired} <= 0;
    else {spikes, fired} <= {landed != 0 && !fired, landed != 0 || fired};
endmodule
