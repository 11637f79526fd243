// The paper's integer datapath for cleanup(bundle(x[0] * role[0], ...), candidates), with no spikes:
// modular adders, cosine and sine tables, integer sums and a CORDIC. It takes LANES dimensions in
// every clock in which in_valid is high, each as {present, slot}, and streams the winner out.
// SLOTS and DIMENSIONS / LANES are powers of two, and a sample has more clocks than CANDIDATES.
// fpga.py writes sizes.vh and the memory files.
`include "sizes.vh"

module datapath (
    input  wire                                           clk,
    input  wire                                           rst,
    input  wire                                           in_valid,
    input  wire [`LANES*`OPERANDS*($clog2(`SLOTS)+1)-1:0] in_values,
    output reg                                            out_valid,
    output reg  [                $clog2(`CANDIDATES)-1:0] out_winner,
    output wire [              `LANES*$clog2(`SLOTS)-1:0] out_values
);
  localparam integer P = `LANES, N = `OPERANDS, M = `CANDIDATES, TILES = `DIMENSIONS / P;
  localparam integer SB = $clog2(`SLOTS), TB = $clog2(TILES), MB = $clog2(M);
  localparam integer SUM = $clog2(127 * N + 1) + 1, SCORE = $clog2(127 * `DIMENSIONS + 1) + 1;
  localparam integer GUARD = 6, TURNS = SB + 6, XB = SUM + 1 + GUARD, AB = SB + 9;
  localparam integer BUNDLED = 5 + TURNS;  // clocks from the input to the bundle
  localparam [8*`SLOTS-1:0] COS = `COS, SIN = `SIN;
  localparam [AB*TURNS-1:0] ARCTANGENTS = `ARCTANGENTS;

  reg [BUNDLED+3:1] valid;
  reg [TB-1:0] role_at, key_at, score_at, replay_at;
  reg [P*N*(SB+1)-1:0] operands;
  wire [P*N*SB-1:0] roles;
  wire [P*M*SB-1:0] keys;
  wire [P*(SB+1)-1:0] bundle;

  qf_rom #(.WIDTH(P * N * SB), .DEPTH(TILES), .FILE("roles.hex")) role_rom (
      .clk(clk), .enable(1'b1), .address(role_at), .word(roles));
  qf_rom #(.WIDTH(P * M * SB), .DEPTH(TILES), .FILE("keys.hex")) key_rom (
      .clk(clk), .enable(1'b1), .address(key_at), .word(keys));
  qf_rom #(.WIDTH(P * SB), .DEPTH(M * TILES), .FILE("values.hex")) value_rom (
      .clk(clk), .enable(1'b1), .address({out_winner, replay_at}), .word(out_values));

  genvar p, m;
  generate
    for (p = 0; p < P; p = p + 1) begin : lane
      reg [N*SB-1:0] bound;
      reg [N-1:0] present;
      reg [N*8-1:0] cosines, sines;
      reg signed [SUM-1:0] r, i, next_r, next_i;
      reg [(TURNS+1)*XB-1:0] x, y;
      reg [(TURNS+1)*AB-1:0] angle;
      reg [TURNS+2:0] heard;
      reg [TURNS:0] origin;
      integer n;

      always @* begin
        {next_r, next_i} = 0;
        for (n = 0; n < N; n = n + 1) begin
          next_r = next_r + $signed(cosines[n*8+:8]);
          next_i = next_i + $signed(sines[n*8+:8]);
        end
      end

      function [XB-1:0] step(input [XB-1:0] a, input signed [XB-1:0] b, input integer by,
                             input minus);
        reg [XB-1:0] part;
        begin
          part = b >>> by;
          step = a + (part ^ {XB{minus}}) + minus;
        end
      endfunction

      integer k;

      always @(posedge clk) begin
        for (k = 0; k < N; k = k + 1) begin
          bound[k*SB+:SB] <= operands[(p*N+k)*(SB+1)+:SB] + roles[(p*N+k)*SB+:SB];
          present[k] <= operands[(p*N+k)*(SB+1)+SB];
          cosines[k*8+:8] <= present[k] ? COS[bound[k*SB+:SB]*8+:8] : 0;
          sines[k*8+:8] <= present[k] ? SIN[bound[k*SB+:SB]*8+:8] : 0;
        end
        {r, i} <= {next_r, next_i};
        x[0+:XB] <= (r < 0 ? -r : r) <<< GUARD;
        y[0+:XB] <= (r < 0 ? -i : i) <<< GUARD;
        angle[0+:AB] <= {r < 0, {(AB - 1){1'b0}}} + (1 << AB - SB - 1);  // half a slot, to round
        for (k = 0; k < TURNS; k = k + 1) begin
          x[(k+1)*XB+:XB] <= step(x[k*XB+:XB], y[k*XB+:XB], k, y[k*XB+XB-1]);
          y[(k+1)*XB+:XB] <= step(y[k*XB+:XB], x[k*XB+:XB], k, !y[k*XB+XB-1]);
          angle[(k+1)*AB+:AB] <= angle[k*AB+:AB]
              + (y[k*XB+XB-1] ? -ARCTANGENTS[k*AB+:AB] : ARCTANGENTS[k*AB+:AB]);
        end
        heard <= {heard, |present};
        origin <= {origin, r == 0 && i == 0};
      end

      assign bundle[p*(SB+1)+:SB+1] =
          {heard[TURNS+2], origin[TURNS] ? {SB{1'b0}} : angle[TURNS*AB+AB-1-:SB]};
    end
  endgenerate

  wire [M*SCORE-1:0] scores;

  generate
    for (m = 0; m < M; m = m + 1) begin : candidate
      reg [P*SB-1:0] differences;
      reg [P-1:0] present;
      reg [P*8-1:0] cosines;
      reg signed [7+$clog2(P):0] term, total;
      reg signed [SCORE-1:0] score;
      integer n, k;

      always @* begin
        total = 0;
        for (n = 0; n < P; n = n + 1) total = total + $signed(cosines[n*8+:8]);
      end

      always @(posedge clk) begin
        for (k = 0; k < P; k = k + 1) begin
          differences[k*SB+:SB] <= bundle[k*(SB+1)+:SB] - keys[(k*M+m)*SB+:SB];
          present[k] <= bundle[k*(SB+1)+SB];
          cosines[k*8+:8] <= present[k] ? COS[differences[k*SB+:SB]*8+:8] : 0;
        end
        term <= total;
        if (valid[BUNDLED+3]) score <= (score_at == 0 ? 0 : score) + term;
      end

      assign scores[m*SCORE+:SCORE] = score;
    end
  endgenerate

  // The scores queue past one comparator. On a tie the first wins.
  reg [M*SCORE-1:0] queue;
  reg signed [SCORE-1:0] best;
  reg [MB-1:0] index, leader;
  reg scored, scanning, decided, replaying;

  always @(posedge clk) begin
    operands <= in_values;
    valid <= {valid, in_valid};
    role_at <= role_at + in_valid;
    key_at <= key_at + valid[BUNDLED-1];
    score_at <= score_at + valid[BUNDLED+3];
    scored <= valid[BUNDLED+3] && &score_at;
    queue <= scored ? scores : queue >> SCORE;
    index <= scored ? 0 : index + 1'b1;
    scanning <= scored || scanning && index != M - 1;
    if (scanning && (index == 0 || $signed(queue[SCORE-1:0]) > best))
      {best, leader} <= {queue[SCORE-1:0], index};
    decided <= scanning && index == M - 1;
    if (decided) out_winner <= leader;
    replaying <= decided || replaying && !(&replay_at);
    replay_at <= replay_at + replaying;
    out_valid <= replaying;
    if (rst) {valid, role_at, key_at, score_at, replay_at, scanning, decided, replaying} <= 0;
  end
endmodule

`ifdef BENCH
// Prints each tile of the bundle and of the output, with its clock.
module bench;
  localparam integer SB = $clog2(`SLOTS), CLOCKS = `SAMPLES * `DIMENSIONS / `LANES;

  reg [`LANES*`OPERANDS*(SB+1)-1:0] words[0:CLOCKS-1];
  reg clk = 0;
  integer clock = -3;
  wire out_valid;
  wire [`LANES*SB-1:0] out_values;

  datapath dut (
      .clk(clk), .rst(clock < 0), .in_valid(clock >= 0 && clock < CLOCKS),
      .in_values(words[clock]), .out_valid(out_valid), .out_values(out_values));

  initial $readmemh("inputs.hex", words);
  always #1 clk = !clk;
  always @(posedge clk) begin
    clock <= clock + 1;
    if (clock >= 0 && dut.valid[dut.BUNDLED]) $display("bundle %0d %h", clock, dut.bundle);
    if (clock >= 0 && out_valid) $display("output %0d %h", clock, out_values);
    if (clock > 2 * CLOCKS + 100) $finish;
  end
endmodule
`endif
