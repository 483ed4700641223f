"""The stage-wise MINLP of Ponce-Ortega, Jiménez-Gutiérrez and Grossmann (2008).

Eq                        What                        Where
1-6, 11-12, 17-18, 23-24  overall balances and ends   streams._define_ends
7-10, 14, 16, 19-22       stage and utility balances  streams.define_stream
13, 15, 25-54             where latent heat may move  streams._define_disjunctions
55-62                     existence and approach      stagewise._MatchEquations.define_existence
63                        mean of three differences   stagewise.three_point_mean
64-66, 73                 areas                       stagewise._MatchEquations.define_area
67-68, 70-71              film coefficient by stage   streams.MatchSide.resistance
69, 72                    mean film coefficient       streams.mean_film
73                        the objective               stagewise._define_objective

`variable_flows` is the same superstructure for streams whose flows are variables.
"""
