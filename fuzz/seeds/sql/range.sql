id BETWEEN %0 AND 0x10 AND NOT (name LIKE 'a%\_' ESCAPE '\' OR colour = 'BLUE')
3
