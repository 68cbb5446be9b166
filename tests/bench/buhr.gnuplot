# Draws what `baton-bench --buhr` printed: ten blocks for each coding style, in the order of the kinds.
set terminal svg size 1100,580 font "sans,13" background "white"
set multiplot layout 1,2 margins 0.09,0.98,0.3,0.93 spacing 0.07
set logscale xy
set xrange [4:120]
set yrange [0.5:5000000]
set grid
set ytics ("1 µs" 1, "10 µs" 10, "100 µs" 100, "1 ms" 1e3, "10 ms" 1e4, "100 ms" 1e5, "1 s" 1e6)
set xtics (5, 10, 20, 50, 100)
set xlabel "offered load, thousands of requests a second"
array colours[5] = ["#d55e00", "#0072b2", "#e69f00", "#009e73", "#555555"]
do for [style = 1:2] {
    set title sprintf("coding style %d", style)
    if (style == 1) {
        set ylabel "mean response time"
        set key at screen 0.52,0.02 bottom center vertical maxrows 4 noenhanced
    } else {
        unset ylabel
        unset key
    }
    plot for [kind = 0:9] ARG1 index (10 * (style - 1) + kind) using (1000 / $1):2 \
        with lines linewidth 2 linecolor rgb colours[kind / 2 + 1] dashtype 1 + kind % 2 \
        title columnheader(1)
}
unset multiplot
