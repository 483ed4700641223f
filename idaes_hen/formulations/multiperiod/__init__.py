"""The several periods of Tangnanthanakan and Siemanond (2014).

Eq  What                                                 Where
2  average log-mean differences, for the starting MILP  average_lmtd

Their MINLP is that of `isothermal` with several periods. Their sequential method is in
`studies.synthesize.sequential`.
"""
