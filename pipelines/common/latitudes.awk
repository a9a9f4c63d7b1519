# Makes a table for plot from the JSON of score --by latitude. A row is a band, at its middle.

function figure(key) {
    return match($0, "\"" key "\": -?[0-9][^,}]*") ? substr($0, RSTART + length(key) + 4, RLENGTH - length(key) - 4) : "nan"
}

BEGIN {
    print "latitude\trmse\tcoverage90"
}

/^    \{"latitude"/ {
    split($0, word, "\"")
    split(word[4], side, /\.\./)
    print (side[1] + side[2]) / 2 "\t" figure("rmse") "\t" figure("coverage90")
}
