"""The operations of a template, a graph and a program."""

# In a graph and a program.
INPUT = 0
CONSTANT = 1
ADD = 2  # of two operands, or in a program of any number
SUBTRACT = 3
DIVIDE = 4
EXP = 5
LOG = 6
LOGISTIC = 7
DECAY = 8  # (1 - exp(-x)) / x, and 1 at 0
LOG_GAMMA = 9
DOT = 10  # a*b + c*d + ..., plus the last operand where their number is odd
CHAIN_DECAY = 11  # of two or more nodes, in any order: see chains.py

# In a program only.
OUTPUT = 12  # its operand is a term of the sum
OUTPUT_LOG = 18  # its operand's log is

# In a template only; the graph rewrites them.
MULTIPLY = 13
POWER = 14
DATA = 15  # a constant from a column of the template's table
NODE = 16  # a node of the graph (an input, say), numbered in a column of the table
OTHERWISE = 17  # the first operand, or the second where the first is a constant NaN

LONGEST_CHAIN = 24  # nodes
