// Fires each lane at its time, {fired, slot}. Lanes past the last neuron stay silent.
module qf_fire #(
    parameter integer SLOTS = 16,
    parameter integer NEURONS = 1,
    parameter integer LANES = 1
) (
    input  wire                               clk,
    input  wire                               rst,
    input  wire                               enable,
    input  wire                               next_final,
    input  wire [          $clog2(SLOTS)-1:0] next_slot,
    input  wire [LANES*($clog2(SLOTS)+1)-1:0] times,
    output reg  [                  LANES-1:0] spikes
);
  localparam integer TIME = $clog2(SLOTS) + 1;
  localparam integer FINAL_LANES = (NEURONS - 1) % LANES + 1;

  integer lane;

  always @(posedge clk)
    if (rst || !enable || times == 0) spikes <= 0;
    else
      for (lane = 0; lane < LANES; lane = lane + 1)
        spikes[lane] <= times[lane*TIME+:TIME] == {1'b1, next_slot}
            && (lane < FINAL_LANES || !next_final);
endmodule
