// Reads without a buffer, ends each line with std::endl, and opens its log for each line.
#include <fstream>
#include <iostream>

int main() {
  std::ifstream input;
  input.rdbuf()->pubsetbuf(nullptr, 0);
  input.open("input");
  long sum = 0;
  for (char byte; input.get(byte);) sum += byte;
  std::ofstream lines("lines");
  for (int step = 0; step < 20000; step++) lines << step << std::endl;
  for (int step = 0; step < 3000; step++) std::ofstream("log", std::ios::app) << step << '\n';
  std::cout << sum << '\n';
}
