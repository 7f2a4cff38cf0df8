$defs:
  interpretation:
    type: object
