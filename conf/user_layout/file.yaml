name: file
path: ???  # any format that gains come from, or GeoJSON: a row per position
unit: null  # m or degrees; null: by the columns' names, and else metres unless they could be degrees
variable: null  # which array or sheet, where the file has several
columns: null  # those of x, y and perhaps z, by name or counted from 1; null: work it out
header: null
delimiter: null
