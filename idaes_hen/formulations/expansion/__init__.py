"""The superstructure with expansion of Yang, Zhuang, Zhang, Liu and Du.

Eq         What                           Where
1          overall balance                streams.StreamEquations.define_ends
2, 5, 8    branch balances and expanders  streams.GasEquations.define_machines
3, 6, 9    stage balances and mixers      streams.StreamEquations.define_balances
4, 11, 12  pressure falls in one stage    streams.GasEquations.define_single_expansion
7          valves                         streams.GasEquations.throttling
10         heaters or coolers, not both   streams.GasEquations.define_end_choice
13-15      power and exergy               stagewise._define_totals
"""
