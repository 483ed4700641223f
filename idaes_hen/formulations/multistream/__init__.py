"""The multistream exchanger of Cassanello, Yeoh, Liang, Pamudji and Hui.

Eq            What                                  Where
1, 3, 20      duty, energy balance, sums of flows   linear_multi_m.CurveModel
4-7           no heat is lacking above a candidate  multi_m.add_multi_m
              the same, smoothed for an NLP         pinch_location.PinchLocation
8-11, 14-17   pseudo inlet temperatures             multi_m.PseudoValues.inlet
12-13, 18-19  pseudo outlet temperatures            multi_m.PseudoValues.outlet
21-22         area below a composite curve          trapezoid.area_below
23            area between the composite curves     area.add_area_estimate
24            the trapezoid's long base             trapezoid.wide_end
25            Chen's mean                           trapezoid.chen_mean
26            the estimate of the area              trapezoid.estimated_ua
"""
