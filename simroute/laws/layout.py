"""How laws lie in memory, so that one compiled function serves every family.

Every law is a mixture of *parts*. Law ``i`` owns rows ``first[i]:first[i + 1]`` of the matrix
``parts``, in order of their shift. A discrete law is a mixture of constants, and a histogram is
one of uniforms.

==========  ===========================  ==================
Family      Column A                     Column B
==========  ===========================  ==================
CONSTANT    (the shift is the value)
NORMAL      mean before censoring        sd before censoring
GAMMA       shape                        scale
LOGNORMAL   mean of the logarithm        sd of the logarithm
UNIFORM     width
POISSON     mean
STAGES      mean of the first stage      number of stages
NEXT_STAGE  mean of a further stage      (its weight is 0)
WEIBULL     shape, which is not 1        scale
==========  ===========================  ==================
"""

FAMILY, WEIGHT, SHIFT, A, B = range(5)
COLUMNS = 5

CONSTANT, NORMAL, GAMMA, LOGNORMAL, UNIFORM, POISSON, STAGES, NEXT_STAGE, WEIBULL = range(9)
NAMES = {
    CONSTANT: "constant",
    NORMAL: "normal",
    GAMMA: "gamma",
    LOGNORMAL: "lognormal",
    UNIFORM: "uniform",
    POISSON: "poisson",
    STAGES: "sum-of-exponentials",
    WEIBULL: "weibull",
}

#: A law with more parts than this is taken for a table, whose bins or values are handled together.
FEW_PARTS = 8
