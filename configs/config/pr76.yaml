name: pr76
targets: 75
vehicles: 3
radius: 980
headings: 8
box: [200, 800, 19800, 12200]
clustered: 0
