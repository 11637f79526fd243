// Keeps the firing times of a population in RAM, a tile a word, and fires them CYCLES cycles
// later. A reset does not clear the RAM: the axon is silent until it has been filled again.
module qf_axon #(
    parameter integer SLOTS = 16,
    parameter integer NEURONS = 1,
    parameter integer LANES = 1,
    parameter integer CYCLES = 1
) (
    input  wire                               clk,
    input  wire                               rst,
    input  wire                               store,
    input  wire [LANES*($clog2(SLOTS)+1)-1:0] times,
    input  wire                               fetch,
    input  wire                               next_open,
    input  wire                               next_final,
    input  wire [          $clog2(SLOTS)-1:0] next_slot,
    output wire [                  LANES-1:0] spikes
);
  localparam integer WORD = LANES * ($clog2(SLOTS) + 1);
  localparam integer LAST = CYCLES * ((NEURONS + LANES - 1) / LANES) - 1;
  localparam integer AB = LAST > 0 ? $clog2(LAST + 1) : 1;

  (* no_rw_check *) reg [WORD-1:0] memory[0:LAST];  // no word is read as it is written
  reg [WORD-1:0] due;
  reg [AB-1:0] write_at, read_at;
  reg filled, valid;

  always @(posedge clk) begin
    if (store) begin
      memory[write_at] <= times;
      write_at <= write_at == LAST[AB-1:0] ? 0 : write_at + 1'b1;
    end
    if (fetch) begin
      due <= memory[read_at];
      read_at <= read_at == LAST[AB-1:0] ? 0 : read_at + 1'b1;
      filled <= filled || read_at == LAST[AB-1:0];
      valid <= filled;
    end
    if (rst) {write_at, read_at, filled, valid} <= 0;
  end

  qf_fire #(.SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES)) fire (
      .clk(clk), .rst(rst), .enable(next_open && valid), .next_final(next_final),
      .next_slot(next_slot), .times(due), .spikes(spikes));
endmodule
