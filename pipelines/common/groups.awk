# Makes a table for each grouping in the files METHOD.json from score --by, with an empty line after each. A row is
# a group, and each method has its RMSE, and the share that its 90 % interval holds if it has one.

function figure(key) {
    return match($0, "\"" key "\": -?[0-9][^,}]*") ? substr($0, RSTART + length(key) + 4, RLENGTH - length(key) - 4) : ""
}

function cell(value, format) {
    return "\t" (value == "" ? "-" : sprintf(format, value))
}

FNR == 1 {
    method = methods[++count] = substr(FILENAME, 1, length(FILENAME) - length(".json"))
}

/^    \{"/ {
    split($0, word, "\"")
    kind = word[2]
    group = word[4]
    if (!(kind in size))
        kinds[++kind_count] = kind
    if (!((kind, group) in values)) {
        groups[kind, ++size[kind]] = group
        values[kind, group] = figure("values")
    }
    rmse[kind, group, method] = figure("rmse")
    held[kind, group, method] = figure("coverage90")
    has_spread[method] += figure("coverage90") != ""
}

END {
    for (k = 1; k <= kind_count; k++) {
        kind = kinds[k]
        printf "%s\tvalues", kind
        for (m = 1; m <= count; m++)
            printf "\t%s: RMSE%s", methods[m], has_spread[methods[m]] ? "\t" methods[m] ": 90 % holds" : ""
        for (g = 1; g <= size[kind]; g++) {
            group = groups[kind, g]
            printf "\n%s\t%s", group, values[kind, group]
            for (m = 1; m <= count; m++) {
                printf "%s", cell(rmse[kind, group, methods[m]], "%#.4g")
                if (has_spread[methods[m]])
                    printf "%s", cell(held[kind, group, methods[m]], "%.2f")
            }
        }
        printf "\n\n"
    }
}
