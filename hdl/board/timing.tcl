# Constraints on the synthesized design. They cannot be in the XDC file, which is read before the
# PCIe block has made its clocks. The project sets line_period, in nanoseconds.

# The demodulator changes its data on the falling edge, within this many nanoseconds.
set line_skew 1.0

set line_data [get_ports {line_i_p line_q_p}]
create_clock -name line_clock -period $line_period [get_ports line_clock_p]
set_input_delay -clock line_clock -max [expr {$line_period / 2 + $line_skew}] $line_data
set_input_delay -clock line_clock -min [expr {$line_period / 2 - $line_skew}] $line_data

# No pin of the connector is clock-capable.
set_property CLOCK_DEDICATED_ROUTE FALSE [get_nets line_clock_unbuffered]

# The line crosses to the core in Gray code, whose bits must arrive within one period of each
# other. A false path would let them spread further.
set core_clock [get_clocks -of_objects [get_nets sys_clk]]
set crossing [expr {min($line_period, [get_property PERIOD $core_clock])}]
set_max_delay -datapath_only -from [get_clocks line_clock] -to $core_clock $crossing
set_max_delay -datapath_only -from $core_clock -to [get_clocks line_clock] $crossing

# Both flip-flops of each synchronizer. The core names them *_meta and *_synced.
set_property ASYNC_REG TRUE \
    [get_cells -hierarchical -filter {IS_SEQUENTIAL && (NAME =~ *_meta* || NAME =~ *_synced*)}]

# The transceivers run on one of these two, as the link trains to 2.5 or to 5 GT/s.
set_clock_groups -logically_exclusive \
    -group [get_clocks -of_objects [get_nets clk125_clk]] \
    -group [get_clocks -of_objects [get_nets clk250_clk]]

# The buffer that chooses between them takes its selects at any time.
set clock_selector [get_cells -hierarchical -filter {REF_NAME == BUFGCTRL}]
set_false_path -to [get_pins -of_objects $clock_selector -filter {REF_PIN_NAME =~ S?}]

set_false_path -from [get_ports pcie_x2_rst_n]
set_false_path -to [get_ports user_led*]

# The board wires lanes 0 and 1 to other transceivers than the PCIe block expects.
set channels [get_cells -hierarchical -filter {REF_NAME == GTPE2_CHANNEL}]
reset_property LOC $channels
set_property LOC GTPE2_CHANNEL_X0Y6 \
    [get_cells -hierarchical -filter {REF_NAME == GTPE2_CHANNEL && NAME =~ *pipe_lane?0?*}]
set_property LOC GTPE2_CHANNEL_X0Y4 \
    [get_cells -hierarchical -filter {REF_NAME == GTPE2_CHANNEL && NAME =~ *pipe_lane?1?*}]
