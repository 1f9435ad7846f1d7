"""An evaluator of the newsvendor that shares no code with nvfast, and a judge that is built on it.

A case is the dictionary that tests/cases stores on each line: `problem` holds the arguments of
Newsvendor, with each object written as {"ClassName": {keywords}}, and `solve` the held decisions.
"""
