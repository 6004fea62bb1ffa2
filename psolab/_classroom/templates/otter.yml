# ASSIGNMENT CONFIG
generate: true
init_cell: false
export_cell: false
check_all_cell: true
show_question_points: true
strip_solutions_from_all_cells: true
tests:
  files: true
  ok_format: false
requirements: {}
