// Sources: the register of an input. It drops spikes outside a sample and past the last neuron.
module qf_source #(
    parameter integer NEURONS = 1,
    parameter integer LANES = 1
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             in_open,
    input  wire             next_final,
    input  wire [LANES-1:0] pins,
    output reg  [LANES-1:0] spikes
);
  localparam integer SPARE = LANES - 1 - (NEURONS - 1) % LANES;

  always @(posedge clk)
    if (rst || !in_open) spikes <= 0;
    else spikes <= next_final ? pins << SPARE >> SPARE : pins;
endmodule
