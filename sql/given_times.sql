-- Nodes with a time each, in the form of given_nodes.sql. The label says whether it is an instant.
SELECT list({'key': key, 'side': NULL::VARCHAR, 'value': time, 'label': is_instant::VARCHAR})
FROM ($rows)
