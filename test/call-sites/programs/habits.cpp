// As habits.c, through the standard library's streams.
#include <fstream>
#include <vector>

namespace model {
template <typename Value> struct Table {
  std::vector<Value> values = std::vector<Value>(1 << 20);

  void checkpoint() const {
    std::ofstream file("state", std::ios::binary);
    for (int i = 0; i < 3; i++)
      file.write(reinterpret_cast<const char *>(values.data()), values.size() * sizeof(Value));
  }

  __attribute__((noinline)) void load() {
    std::ifstream file;
    file.rdbuf()->pubsetbuf(nullptr, 0);
    file.open("state", std::ios::binary);
    for (int i = 0; i < 20000; i++) {
      file.read(reinterpret_cast<char *>(&values[i]), sizeof(Value)); // small-reads
    }
  }

  void save(const char *path) const {
    std::ofstream file(path);
    for (int i = 0; i < 20000; i++) {
      file << values[i] << std::endl; // small-writes
    }
  }
};

void poll_settings() {
  std::ofstream("settings").close();
  for (int i = 0; i < 5000; i++) {
    std::ifstream file("settings"); // reopen-churn
  }
}
} // namespace model

int main() {
  model::Table<int> table;
  table.checkpoint();
  table.load();
  table.save("table");
  model::poll_settings();
}
