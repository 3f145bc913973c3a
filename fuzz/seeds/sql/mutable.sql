name > "x" AND rows[0][1] < count
