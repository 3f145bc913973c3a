// The types that Combinations.idl puts into every type constructor, as X(name, IDL type). The IDL
// and the tests both include this list.
#define EACH_LEAF(X) \
    X(Boolean, boolean) X(Octet, octet) X(Short, short) X(Float, float) X(Long64, long long) \
    X(Text, string) X(Tag, string<8>) X(Color, Color) X(Flags, Flags) \
    X(Point, Point) X(Growing, Growing) X(Changing, Changing) X(Shape, Shape)
