pairs[1][0] <> -1.5e3 or serial >= %1 and letter = %0 ORDER BY ratio DESC, point.x
'x'
18446744073709551615
