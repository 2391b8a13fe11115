// A stored-program processor, one instruction a tick. An instruction is two hexadecimal digits:
// what to do, and a number k. The program in gcd.hex finds the greatest common divisor of a and b.
module cpu #(parameter N = 8, parameter PROGRAM = "gcd.hex") (
    input clk,
    input [N-1:0] a, b,
    output reg [N-1:0] accumulator = 0,
    output done
);
  localparam HALT = 0, SET = 1, INPUT = 2, LOAD = 3, STORE = 4, ADD = 5, SUBTRACT = 6,
             JUMP = 7, JUMP_IF_ZERO = 8, JUMP_IF_CARRY = 9;

  reg [7:0] code [0:15];
  reg [N-1:0] data [0:3];
  reg [3:0] counter = 0;
  reg carry = 0;

  integer i;
  initial begin
    for (i = 0; i < 4; i = i + 1) data[i] = 0;
    for (i = 0; i < 16; i = i + 1) code[i] = 0;  // past its end, a program halts
    $readmemh(PROGRAM, code);
  end

  wire [3:0] operation, k;
  assign {operation, k} = code[counter];
  wire [N-1:0] word = data[k[1:0]];
  assign done = operation == HALT;

  always @(posedge clk) begin
    if (!done) counter <= counter + 1;
    case (operation)
      SET:           accumulator <= k;
      INPUT:         accumulator <= k[0] ? b : a;
      LOAD:          accumulator <= word;
      STORE:         data[k[1:0]] <= accumulator;
      ADD:           {carry, accumulator} <= accumulator + word;
      SUBTRACT:      {carry, accumulator} <= accumulator - word;
      JUMP:          counter <= k;
      JUMP_IF_ZERO:  if (accumulator == 0) counter <= k;
      JUMP_IF_CARRY: if (carry) counter <= k;
    endcase
  end
endmodule
