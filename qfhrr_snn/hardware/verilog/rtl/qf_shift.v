// Keeps a cycle's firing times in RAM, and in the next cycle gives neuron n's to neuron n + SHIFT.
// A neuron that gets none is silent. A shifted tile straddles two words, so this reads one ahead.
module qf_shift #(
    parameter integer SLOTS = 16,
    parameter integer NEURONS = 2,
    parameter integer LANES = 1,
    parameter integer SHIFT = 1
) (
    input  wire                               clk,
    input  wire                               rst,
    input  wire                               store,
    input  wire [LANES*($clog2(SLOTS)+1)-1:0] times,
    input  wire                               prime,
    input  wire                               fetch,
    output wire [LANES*($clog2(SLOTS)+1)-1:0] shifted
);
  localparam integer TIME = $clog2(SLOTS) + 1, WORD = LANES * TIME;
  localparam integer TILES = (NEURONS + LANES - 1) / LANES, AB = TILES > 1 ? $clog2(TILES) : 1;
  // Lane 0 of tile 0 takes lane SKEW of word START, which may lie before the first word.
  localparam integer SKEW = (TILES * LANES - SHIFT) % LANES, START = (-SHIFT - SKEW) / LANES;

  (* no_rw_check *) reg [WORD-1:0] memory[0:(2<<AB)-1];  // one page is read, the other written
  reg [WORD-1:0] word, lower;
  reg [AB-1:0] write_at;
  reg [AB+1:0] following;
  reg page, started, filled, valid;

  wire [AB+1:0] read_at = prime ? START[AB+1:0] : following;  // if negative, it compares as large
  wire [WORD-1:0] upper = valid ? word : 0;
  assign shifted = lower >> SKEW * TIME | upper << (LANES - SKEW) * TIME;

  always @(posedge clk) begin
    if (store) begin
      memory[{page, write_at}] <= times;
      write_at <= write_at + 1'b1;
    end
    if (prime || fetch) begin
      word <= memory[{page ^ !prime, read_at[AB-1:0]}];
      valid <= (prime ? started : filled) && read_at < TILES[AB+1:0];
      lower <= upper;
      following <= read_at + 1'b1;
    end
    if (prime) begin
      {page, started, filled} <= {!page, 1'b1, started};
      write_at <= 0;
    end
    if (rst) {page, started, filled} <= 0;
  end
endmodule
