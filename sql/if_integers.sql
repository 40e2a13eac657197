-- One of two expressions, chosen by the types of some keys while the query is bound. Unlike the
-- branches of a CASE, the fields of a STRUCT need no common type.
struct_extract({'yes': $then, 'no': $otherwise},
               CASE WHEN list_has_all([$integers], [$types]) THEN 'yes' ELSE 'no' END)
