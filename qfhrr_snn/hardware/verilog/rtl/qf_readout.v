// Readouts: after a clock spike, each fires a graded spike in slot 0. Its signed payload, which
// stays for the cycle, is round(charge x gain / divisor), with a half going to the even number.
//
// With DIVISOR = 0, FILE holds gain x c[k], and the sum is the payload. Otherwise FILE holds twice
// that, DIVISOR is 2 x divisor, and START is divisor + DIVISOR x 2**(PAYLOAD_BITS - 1). The sum is
// then positive, and long division gives the payload in offset binary, one bit a clock.
module qf_readout #(
    parameter integer SLOTS = 16,
    parameter integer NEURONS = 1,
    parameter integer LANES = 1,
    parameter integer INLETS = 1,
    parameter integer CURRENT_BITS = 8,
    parameter integer BITS = 18,
    parameter integer PAYLOAD_BITS = 18,
    parameter integer RECTIFIED = 0,
    parameter [BITS-1:0] START = 0,
    parameter [BITS-1:0] DIVISOR = 0,
    parameter FILE = ""
) (
    input  wire                            clk,
    input  wire                            rst,
    input  wire [       $clog2(SLOTS)-1:0] slot,
    input  wire                            prime,
    input  wire                            next_open,
    input  wire [       $clog2(SLOTS)-1:0] next_slot,
    input  wire [INLETS*NEURONS*LANES-1:0] landed,
    input  wire                            clock,
    output reg  [             NEURONS-1:0] spikes,
    output reg  [NEURONS*PAYLOAD_BITS-1:0] payloads
);
  localparam integer PB = PAYLOAD_BITS;

  wire [NEURONS*BITS-1:0] charges;
  wire [NEURONS*PB-1:0] values;
  wire clocked;
  reg firing;
  integer n;

  qf_correlator #(
      .SLOTS(SLOTS), .NEURONS(NEURONS), .LANES(LANES), .INLETS(INLETS),
      .CURRENT_BITS(CURRENT_BITS), .BITS(BITS), .START(START), .FILE(FILE)
  ) correlator (
      .clk(clk), .rst(rst), .slot(slot), .prime(prime), .landed(landed), .clock(clock),
      .charges(charges), .clocked(clocked));

  generate
    if (DIVISOR == 0) begin : whole
      assign values = charges;
    end else begin : divided
      localparam [BITS-1:0] TOP = DIVISOR << (PB - 1);

      reg [NEURONS*BITS-1:0] rests;
      reg [NEURONS*PB-1:0] quotients, rounded;
      reg [PB:0] stage;  // one hot: load, then each bit
      integer m, each;

      always @(posedge clk) begin
        stage <= {stage[PB-1:0], prime};
        if (stage[0]) rests <= charges;
        else if (stage != 0)
          for (m = 0; m < NEURONS; m = m + 1) begin
            quotients[m*PB+:PB] <= {quotients[m*PB+:PB-1], rests[m*BITS+:BITS] >= TOP};
            rests[m*BITS+:BITS] <=
                (rests[m*BITS+:BITS] - (rests[m*BITS+:BITS] >= TOP ? TOP : 0)) << 1;
          end
        if (rst) stage <= 0;
      end

      always @* begin
        rounded = quotients;
        for (each = 0; each < NEURONS; each = each + 1) begin
          rounded[each*PB+PB-1] = !quotients[each*PB+PB-1];
          rounded[each*PB] = quotients[each*PB] && rests[each*BITS+:BITS] != 0;  // 0 after a tie
        end
      end

      assign values = rounded;
    end
  endgenerate

  always @(posedge clk) begin
    if (prime) begin
      firing <= clocked;
      for (n = 0; n < NEURONS; n = n + 1)
        payloads[n*PB+:PB] <=
            clocked && !(RECTIFIED != 0 && values[n*PB+PB-1]) ? values[n*PB+:PB] : 0;
    end
    spikes <= !rst && firing && next_open && next_slot == 0 ? ~0 : 0;
  end
endmodule
