// Notes when each wire first spikes in a turn, as a time: {fired, slot}.
// The times are complete in the clock after the turn's last tick.
module qf_capture #(
    parameter integer SLOTS = 16,
    parameter integer LANES = 1
) (
    input  wire                               clk,
    input  wire [          $clog2(SLOTS)-1:0] slot,
    input  wire [                  LANES-1:0] spikes,
    output reg  [LANES*($clog2(SLOTS)+1)-1:0] times
);
  localparam integer SB = $clog2(SLOTS), TIME = SB + 1;

  wire first = slot == 0;
  integer lane;

  always @(posedge clk) begin
    if (first) times <= 0;
    if (spikes != 0)
      for (lane = 0; lane < LANES; lane = lane + 1)
        if (spikes[lane] && (first || !times[lane*TIME+SB])) times[lane*TIME+:TIME] <= {1'b1, slot};
  end
endmodule
