// 48 qubits: eight columns of six, mixed twice, and joined into a ring in between.
OPENQASM 2.0;
include "qelib1.inc";

gate turn x { t x; sx x; }
gate mix a, b, c, d, e, f {
  turn a; turn b; turn c; turn d; turn e; turn f;
  cx a, b; cx c, d; cx e, f;
  turn a; turn b; turn c; turn d; turn e; turn f;
  cx b, c; cx d, e; cx f, a;
}

qreg a[8]; qreg b[8]; qreg c[8]; qreg d[8]; qreg e[8]; qreg f[8];

mix a, b, c, d, e, f;
cz f[0], c[1]; cz f[1], c[2]; cz f[2], c[3]; cz f[3], c[4];
cz f[4], c[5]; cz f[5], c[6]; cz f[6], c[7]; cz f[7], c[0];
mix a, c, e, b, d, f;
