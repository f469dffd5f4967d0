"""Makes src/, with FILES small C files. Usage: sources.py FILES"""
import os
import sys

for index in range(int(sys.argv[1])):
    os.makedirs(f'src/part{index // 100}', exist_ok=True)
    with open(f'src/part{index // 100}/unit{index}.c', 'w') as file:
        file.write('#include <math.h>\n#include <stdio.h>\n')
        file.writelines(f'void f{index}_{n}(double x) {{ printf("%g", sin(x) * {n}); }}\n' for n in range(40))
