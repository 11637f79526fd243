// A table from a memory file, with one clock of latency.
module qf_rom #(
    parameter integer WIDTH = 1,
    parameter integer DEPTH = 2,
    parameter FILE = ""
) (
    input  wire                                     clk,
    input  wire                                     enable,
    input  wire [$clog2(DEPTH > 1 ? DEPTH : 2)-1:0] address,
    output reg  [                        WIDTH-1:0] word
);
  reg [WIDTH-1:0] words[0:DEPTH-1];

  initial if (|FILE) $readmemh(FILE, words);

  always @(posedge clk) if (enable) word <= words[address];
endmodule
