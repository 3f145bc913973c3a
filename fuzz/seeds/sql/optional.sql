point.y IS NOT NULL AND label.text NOT LIKE %0 OR others[0].flags = 1
%b
