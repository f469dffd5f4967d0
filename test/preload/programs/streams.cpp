#include <fstream>
#include <string>
#include <thread>
#include <vector>

int main() {
  std::vector<std::thread> threads;
  for (int number = 0; number < 4; number++)
    threads.emplace_back([number] {
      std::ifstream in("input", std::ios::binary);
      std::ofstream out("out" + std::to_string(number));
      std::string line, large(100000, 'x');
      for (int count = 0; count < 500 && std::getline(in, line); count++) out << line.size() << std::endl;
      out << large;
    });
  for (auto &thread : threads) thread.join();
}
