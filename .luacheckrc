-- Redis runs Lua 5.1 and provides these globals. `constants` is filled in by defineScript.
std = 'lua51'
read_globals = { 'ARGV', 'KEYS', 'cjson', 'cmsgpack', 'constants', 'redis', 'struct' }
max_line_length = 120
max_cyclomatic_complexity = 15
