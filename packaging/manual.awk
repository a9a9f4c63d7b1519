# Turns docs/format.md into the manual page svt(5). It knows headings, paragraphs, lists, tables and code.

function plain(line) {
    gsub(/\\/, "\\e", line)
    gsub(/-/, "\\-", line)
    return (line ~ /^[.']/ ? "\\&" : "") line
}

function styled(line,    parts, count, i, out) {
    gsub(/\]\([^)]*\)/, "]", line)
    count = split(plain(line), parts, "`")
    for (i = 1; i <= count; i++) {
        if (i % 2)
            gsub(/[][*]/, "", parts[i])
        out = out (i % 2 ? parts[i] : "\\fB" parts[i] "\\fR")
    }
    return out
}

BEGIN {
    print ".\\\" -*- coding: utf-8 -*-"
    print ".TH SVT 5 \"\" \"spdevar " version "\" \"spdevar\""
    print ".SH NAME\nsvt \\- the stream format of spdevar\n.SH DESCRIPTION"
}

/^```/ { print (code = !code) ? ".RS 4\n.nf" : ".fi\n.RE"; next }
code { print plain($0); next }
/^# / { next }
/^## / { print ".SH " toupper(substr($0, 4)); next }
/^$/ { rows = 0; print ".PP"; next }
/^- / { print ".IP \\(bu 2\n" styled(substr($0, 3)); next }

# A row of a table is its first cell, with the others below it.
/^\|/ {
    if (++rows <= 2)
        next
    count = split($0, cells, / *\| */)
    print ".TP\n" (cells[2] == "" ? "\\&" : styled(cells[2]))
    for (i = 3; i < count; i++)
        print styled(cells[i]) (i + 1 < count ? ":" : "")
    next
}

{ sub(/^ +/, ""); print styled($0) }
