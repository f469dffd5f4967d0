/** Open MPI over the loopback interface, with more ranks than cores. */
export const MPI = [
  'OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader,tcp OMPI_MCA_btl_tcp_if_include=lo OMPI_MCA_oob_tcp_if_include=lo',
  'OMPI_MCA_btl_vader_single_copy_mechanism=cma OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_osc=^ucx',
  'OMPI_MCA_hwloc_base_binding_policy=none',
].join(' ');

/** The bytes that each rank wrote and read. */
export function bytesByRank(summary) {
  const ranks = {};
  for (const { rank, host, write, read } of summary.processes.filter((process) => process.rank !== null)) {
    const [, written = 0, got = 0] = ranks[rank] ?? [];
    ranks[rank] = [host, written + write.bytes, got + read.bytes];
  }
  return ranks;
}
