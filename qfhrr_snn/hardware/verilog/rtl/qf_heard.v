// Says which lanes got a spike in a turn, three clocks after the turn's last tick.
module qf_heard #(
    parameter integer SLOTS = 16,
    parameter integer LANES = 1,
    parameter integer INLETS = 1
) (
    input  wire                     clk,
    input  wire [$clog2(SLOTS)-1:0] slot,
    input  wire [ INLETS*LANES-1:0] landed,
    output reg  [        LANES-1:0] heard
);
  reg [LANES-1:0] any, so_far, waiting;
  integer inlet;

  always @* begin
    any = 0;
    for (inlet = 0; inlet < INLETS; inlet = inlet + 1) any = any | landed[inlet*LANES+:LANES];
  end

  always @(posedge clk) {heard, waiting, so_far} <= {waiting, so_far, slot == 0 ? any : any | so_far};
endmodule
