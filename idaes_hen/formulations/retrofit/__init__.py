"""The retrofit MILP of Pan, Bulatov and Smith (2013).

Eq     What                                    Where
1, 9   log mean and heat capacity flows, held  milp.LinearExchanger
2-8    FT of each option                       milp.Technique
10-11  range of U of each option               milp._define_intensification
12-13  heat transfer                           milp._define_heat_transfer
14-15  energy balance                          milp._define_energy_balance
16-17  approach                                milp._define_approach
18-28  temperature changes, saving, objective  milp.build_retrofit_milp

Its two loops are in `retrofitting.iterative`.
"""
