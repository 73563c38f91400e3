// The card less its PHY, on the board's own pins, for routing with open tools.
//
// Those tools have no PCIe block. So a shift register stands in for all that the block drives, and
// a chain of exclusive ors for all that it takes, and none of the card can be optimized away.
module artix(
    input clock_p, clock_n,
    input line_clock_p, line_clock_n, line_i_p, line_i_n, line_q_p, line_q_n,
    input from_phy,
    output to_phy
);
    wire clock_unbuffered, clock, line_clock_unbuffered, line_clock, line_i, line_q;
    IBUFDS clock_pair(.I(clock_p), .IB(clock_n), .O(clock_unbuffered));
    IBUFDS line_clock_pair(.I(line_clock_p), .IB(line_clock_n), .O(line_clock_unbuffered));
    IBUFDS line_i_pair(.I(line_i_p), .IB(line_i_n), .O(line_i));
    IBUFDS line_q_pair(.I(line_q_p), .IB(line_q_n), .O(line_q));
    BUFG clock_buffer(.I(clock_unbuffered), .O(clock));
    BUFG line_clock_buffer(.I(line_clock_unbuffered), .O(line_clock));

    reg [94:0] driven;
    wire [75:0] taken;
    reg [75:0] folded;
    always @(posedge clock) begin
        driven <= {driven[93:0], from_phy};
        folded <= {folded[74:0], 1'b0} ^ taken;
    end
    assign to_phy = folded[75];

    framelock_card card(
        .clock(clock), .line_clock(line_clock), .line_i(line_i), .line_q(line_q),
        .down_dat(driven[63:0]), .down_be(driven[71:64]), .down_valid(driven[72]),
        .down_last(driven[73]), .up_ready(driven[74]), .msi_ready(driven[75]),
        .bus_master(driven[76]), .msi_enabled(driven[77]), .reset(driven[78]),
        .requester_id(driven[94:79]),
        .up_dat(taken[63:0]), .up_be(taken[71:64]), .up_valid(taken[72]), .up_last(taken[73]),
        .down_ready(taken[74]), .msi_valid(taken[75])
    );
endmodule
