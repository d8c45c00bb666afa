name: file
path: ???  # text, .xlsx or Parquet: a row per position, in metres
columns: null  # those of x, y and perhaps z, by name or counted from 1; null: work it out
header: null
delimiter: null
